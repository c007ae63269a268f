"""The gRPC client of Reprise, a semantic cache proxy for LLM APIs.

    with reprise.Client(credential=key) as client:
        reply = client.complete(reprise.user_request("gpt-4o-mini", "Why is the sky blue?"))
        print(reply.content, reprise.outcome_name(reply.outcome))

Requests and replies are the messages of reprise.v1, whose .proto files describe every field.
"""

from reprise._admin import AdminClient, AsyncAdminClient
from reprise._chat import AsyncClient, Client
from reprise._connection import RepriseError
from reprise._messages import join_pieces, outcome_name, user_request
from reprise.v1.admin_pb2 import Caller, LoadRequest, Selector
from reprise.v1.chat_pb2 import (
    ChatMessage,
    ChatRequest,
    ChatResponse,
    Controls,
    Outcome,
    Tool,
    ToolCall,
)

__all__ = [
    "AdminClient",
    "AsyncAdminClient",
    "AsyncClient",
    "Caller",
    "ChatMessage",
    "ChatRequest",
    "ChatResponse",
    "Client",
    "Controls",
    "LoadRequest",
    "Outcome",
    "RepriseError",
    "Selector",
    "Tool",
    "ToolCall",
    "join_pieces",
    "outcome_name",
    "user_request",
]
