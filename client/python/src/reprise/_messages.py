"""Helpers that make and read the messages of reprise.v1.Chat."""

from collections.abc import Iterable

from reprise.v1.chat_pb2 import (
    ChatMessage,
    ChatRequest,
    ChatResponse,
    Choice,
    Controls,
    Outcome,
    ToolCall,
)


def user_request(
    model: str, prompt: str, *, system: str | None = None, controls: Controls | None = None
) -> ChatRequest:
    """A request with one user message. Set other parameters on it as needed."""
    request = ChatRequest(model=model, controls=controls)
    if system is not None:
        request.messages.append(ChatMessage(role="system", content=system))
    request.messages.append(ChatMessage(role="user", content=prompt))
    return request


def outcome_name(outcome: Outcome.ValueType) -> str:
    """The name used over HTTP: exact, semantic, shared, miss, audit or bypass."""
    if outcome not in Outcome.values():  # From a newer server.
        return "unspecified"
    return Outcome.Name(outcome).removeprefix("OUTCOME_").lower()


def join_pieces(pieces: Iterable[ChatResponse]) -> ChatResponse:
    """What `complete` would have returned, from a stream's pieces. `raw_json` is left out."""
    whole = ChatResponse()
    choices: dict[int, list[Choice]] = {}
    for piece in pieces:
        whole.MergeFrom(piece)
        whole.ClearField("choices")
        for choice in piece.choices:
            choices.setdefault(choice.index, []).append(choice)
    whole.ClearField("raw_json")
    whole.choices.extend(_join_choice(choices[index]) for index in sorted(choices))
    whole.content = whole.choices[0].message.content if 0 in choices else ""
    return whole


def _join_choice(parts: list[Choice]) -> Choice:
    calls: dict[int, list[ToolCall]] = {}
    for part in parts:
        for call in part.message.tool_calls:
            calls.setdefault(call.index, []).append(call)
    message = ChatMessage(
        role=_first(part.message.role for part in parts),
        content="".join(part.message.content for part in parts),
        refusal="".join(part.message.refusal for part in parts),
        tool_calls=[_join_tool_call(calls[index]) for index in sorted(calls)],
    )
    finish_reason = _first(part.finish_reason for part in parts)
    return Choice(index=parts[0].index, message=message, finish_reason=finish_reason)


def _join_tool_call(parts: list[ToolCall]) -> ToolCall:
    return ToolCall(
        index=parts[0].index,
        id=_first(part.id for part in parts),
        name=_first(part.name for part in parts),
        arguments="".join(part.arguments for part in parts),
        type=_first(part.type for part in parts),
        extra_json=_first(part.extra_json for part in reversed(parts)),
    )


def _first(texts: Iterable[str]) -> str:
    return next(filter(None, texts), "")
