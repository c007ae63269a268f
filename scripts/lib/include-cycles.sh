#!/usr/bin/env bash
# Usage: include-cycles.sh LAYER...
# Fails, naming the folders, if the #includes under these layers form a cycle between folders.
# Seen from outside, a folder such as core/risk includes its subfolders. Inside it, the subfolders
# and their parent may use each other, but the subfolders must form no cycle among themselves.
set -euo pipefail

# Prints "FROM TO" for each include, with both folders cut off where their paths part.
edges() {
  grep -rE --include='*.h' --include='*.cc' '^#include "' "$@" | awk -F '[:"]' '{
    from_depth = split($1, from, "/") - 1
    to_depth = split($3, to, "/") - 1
    a = from[1]
    b = to[1]
    for (i = 2; i <= from_depth && i <= to_depth && (i == 2 || a == b); i++) {
      a = a "/" from[i]
      b = b "/" to[i]
    }
    if (a != b) print a, b
  }'
}

if ! loops=$(edges "$@" | sort -u | tsort 2>&1 >/dev/null); then
  echo "These folders include each other. Move what they share to a folder below them." >&2
  echo "${loops//tsort: /  }" >&2
  exit 1
fi
