# shellcheck shell=bash
# Installs what the other scripts need. Source it from a script in scripts/.
#
# System packages come from Debian. Everything else is pinned in scripts/requirements and goes into
# the cache folder, under a name that changes with its pins. All talk goes to standard error.

shopt -s inherit_errexit

root="$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)"
cache="${REPRISE_CACHE_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/reprise}"
requirements="$root/scripts/requirements"
releases=(12 13) # Of Debian, on which packages are installed.
os_release=/etc/os-release

say() { echo "$*" >&2; }

fail() {
  say "$(basename "$0"): $*"
  exit 1
}

# The lines of scripts/requirements/NAME.txt for each NAME, less comments.
listed() {
  local name
  for name; do sed -e 's/[[:space:]]*#.*//' -e '/^$/d' "$requirements/$name.txt"; done
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo -- "$@"; fi
}

# Runs as root. A package's daemon, such as Redis, is neither started now nor enabled at boot:
# Debian's maintainer scripts do both through the commands that are stubbed out here.
apt_install() {
  set -euo pipefail
  local stubs
  stubs="$(mktemp -d)"
  ln -s /bin/true "$stubs/invoke-rc.d"
  ln -s /bin/true "$stubs/update-rc.d"
  ln -s /bin/true "$stubs/deb-systemd-invoke"
  ln -s /bin/true "$stubs/deb-systemd-helper"
  local apt=(apt-get -qq -o DPkg::Lock::Timeout=600 -o Dpkg::Use-Pty=0) status=0
  "${apt[@]}" update
  DEBIAN_FRONTEND=noninteractive "${apt[@]}" -o DPkg::Path="$stubs:/usr/sbin:/usr/bin:/sbin:/bin" \
    install --yes --no-install-recommends "$@" >/dev/null || status=$?
  rm -r "$stubs"
  return "$status"
}

# Prints the release of Debian that this is, or nothing if it is not one of `releases`.
debian_release() {
  local release
  grep -qsx 'ID=debian' "$os_release" || return 0
  for release in "${releases[@]}"; do
    if grep -qx "VERSION_ID=\"$release\"" "$os_release"; then echo "$release"; fi
  done
}

# debian_packages RELEASE LIST...
debian_packages() {
  local release="$1"
  shift
  listed "${@/#/debian-}" | awk -v release="$release" 'NF == 1 || $2 == release { print $1 }' | sort -u
}

# need_debian LIST...: installs the missing packages of scripts/requirements/debian-LIST.txt. On any
# other system it installs nothing, but says what is needed, and lets the caller try.
need_debian() {
  local release wanted missing
  release="$(debian_release)"
  mapfile -t wanted < <(debian_packages "${release:-${releases[-1]}}" "$@")
  if [[ -z $release ]]; then
    say "Packages are installed automatically only on Debian ${releases[0]} and ${releases[-1]}. If the next step fails,"
    say "install your system's equivalents of these Debian packages, with GCC 12 or later, CMake 3.25"
    say "or later, Boost 1.81 or later and Python 3.11 or later, or build the Dockerfile:"
    say "$(fold --spaces --width 96 <<<"${wanted[*]}" | sed 's/^/  /')"
    return
  fi
  mapfile -t missing < <(
    dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' |
      sed -n 's/^installed //p' | sort -u | comm -13 - <(printf '%s\n' "${wanted[@]}")
  )
  ((${#missing[@]})) || return 0
  if ((EUID != 0)) && ! command -v sudo >/dev/null; then
    fail "needs root or sudo to run: apt-get install --no-install-recommends ${missing[*]}"
  fi
  say "Installing Debian packages: ${missing[*]}"
  as_root bash -c "$(declare -f apt_install); apt_install \"\$@\"" apt_install "${missing[@]}" >&2
}

# cached NAME PINS COMMAND...: prints the cache's folder for the present content of the file PINS.
# The first time, it runs COMMAND FOLDER to fill it. An interrupted attempt starts again.
cached() {
  local folder
  folder="$cache/$1-$(sha256sum <"$2" | cut -c1-12)"
  shift 2
  mkdir -p "$cache"
  (
    flock 9
    if [[ ! -e $folder/.complete ]]; then
      rm -rf "$folder"
      mkdir "$folder"
      "$@" "$folder" >&2 9>&-
      touch "$folder/.complete"
    fi
  ) 9>"$folder.lock"
  echo "$folder"
}

make_venv() {
  local list="$1" folder="$2"
  say "Installing the Python packages of scripts/requirements/$list.txt into $folder"
  /usr/bin/python3 -m venv "$folder"
  "$folder/bin/pip" install --quiet --no-deps --no-compile -r "$requirements/$list.txt"
  "$folder/bin/pip" check >/dev/null || "$folder/bin/pip" check
}

# need_python LIST: puts a virtual environment with scripts/requirements/python-LIST.txt on PATH.
need_python() {
  local folder
  folder="$(cached "python-$1" "$requirements/python-$1.txt" make_venv "python-$1")"
  PATH="$folder/bin:$PATH"
}

install_node_packages() {
  say "Installing the npm packages of scripts/requirements/$1 into $2"
  cp "$requirements/$1"/package*.json "$2"
  npm ci --prefix "$2" --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel error
}

# need_node LIST: lets require() find scripts/requirements/LIST. Node itself is in python-test.txt.
need_node() {
  local list="${1:-node}" folder
  folder="$(cached "$list" "$requirements/$list/package-lock.json" install_node_packages "$list")"
  export NODE_PATH="$folder/node_modules"
}

# configure PRESET
configure() {
  cmake --preset "$1" --log-level=WARNING >/dev/null
}
