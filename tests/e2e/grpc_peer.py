"""A bare gRPC caller, with nothing between the tests and the wire."""

import grpc
import pytest

from harness import PATIENCE


class Peer:
    def __init__(self, stubs, address, credentials=None, options=()):
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1), *options]
        address = address.replace("0.0.0.0", "127.0.0.1")
        if credentials:
            self.channel = grpc.secure_channel(address, credentials, options)
        else:
            self.channel = grpc.insecure_channel(address, options)
        self.messages = stubs.chat_pb2
        self.chat = stubs.chat_pb2_grpc.ChatStub(self.channel)
        self.admin = stubs.admin_pb2_grpc.AdminStub(self.channel)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.channel.close()

    def request(self, prompt, **fields):
        usual = {"model": "gpt-4o-mini", "messages": [{"role": "user", "content": prompt}]}
        return self.messages.ChatRequest(**usual | fields)

    def complete(self, prompt, key="sk-test", timeout=PATIENCE, **fields):
        return self.chat.Complete(self.request(prompt, **fields), timeout, bearer(key))

    def start(self, prompt, key="sk-test", **fields):
        """As `complete`, but returns a future."""
        return self.chat.Complete.future(self.request(prompt, **fields), PATIENCE, bearer(key))

    def stream(self, prompt, key="sk-test", timeout=PATIENCE, **fields):
        return self.chat.Stream(self.request(prompt, **fields), timeout, bearer(key))

    def outcome(self, response):
        return self.messages.Outcome.Name(response.outcome).removeprefix("OUTCOME_").lower()


def bearer(key):
    return [("authorization", f"Bearer {key}")]


def failure(call, *arguments, **keywords):
    """The error that the call must end in. A stream is read to its end."""
    with pytest.raises(grpc.RpcError) as caught:
        list(call(*arguments, **keywords))
    return caught.value
