"""Asks a question, then streams a rewording of it. Usage: ask_twice.py [HOST:PORT]"""

import sys

import reprise

with reprise.Client(*sys.argv[1:]) as client:
    reply = client.complete(reprise.user_request("gpt-4o-mini", "How do I reset my password?"))
    print(reply.content, f"({reprise.outcome_name(reply.outcome)})")

    for piece in client.stream(reprise.user_request("gpt-4o-mini", "How can I reset my password?")):
        print(piece.content, end="", flush=True)
    print(f" ({reprise.outcome_name(piece.outcome)})")
