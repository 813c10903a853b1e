# shellcheck shell=bash
# Sourced by the other scripts. It leaves them in the checkout's root, with the
# function `environment GROUP` that keeps .venv/GROUP up to date, with
# `node_packages` that does so for node_modules, and with `programs NAME...` that
# installs Debian's packages where it may.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
cache=${XDG_CACHE_HOME:-$HOME/.cache}/paperless-recorder
export PATH=$cache/uv/bin:$PATH
# Without cached bytecode, every process spends ten seconds compiling Home Assistant.
unset PYTHONDONTWRITEBYTECODE

if ! uv --version >/dev/null 2>&1; then
  python3 -m pip install -q --target "$cache/uv" uv >&2 || {
    echo "This needs uv, or python3 with pip to install it." >&2
    exit 1
  }
  hash -r
fi

# On an older Python, installers silently pick a Home Assistant that is years old.
find_python() {
  local candidate
  for candidate in python3.14 python3; do
    "$candidate" -c 'import sys
assert (3, 14, 2) <= sys.version_info < (3, 15)
print(sys.executable)' 2>/dev/null && return
  done
  if command -v apt-get >/dev/null && scripts/python314 "$cache/python314"; then return; fi
  uv python install --no-bin '>=3.14.2,<3.15' >&2 && uv python find '>=3.14.2,<3.15'
}

environment() {
  local venv=.venv/$1 stamp python
  stamp=$(cat pyproject.toml tools/requirements.py custom_components/*/manifest.json | cksum)
  if [[ -x $venv/bin/python && $(cat "$venv/stamp" 2>/dev/null) == "$stamp" ]]; then return; fi
  echo "Installing the '$1' environment ..." >&2
  python=$(find_python) || {
    echo "Python 3.14.2 or a later 3.14 is needed, and none could be installed." >&2
    exit 1
  }
  uv venv -q --clear --no-project --python "$python" "$venv"
  uv pip install -q --python "$venv" --group "$1"
  if [[ $1 != simulator ]]; then
    "$venv/bin/python" -m tools.requirements "$1" >"$venv/requirements.txt"
    uv pip install -q --python "$venv" -r "$venv/requirements.txt" || {
      echo "Some of Home Assistant's packages compile. Is a C++ compiler installed?" >&2
      exit 1
    }
  fi
  echo "$stamp" >"$venv/stamp"
}

node_packages() {
  local stamp
  command -v npm >/dev/null || {
    echo "Node.js 18 or later is needed, with npm." >&2
    exit 1
  }
  stamp=$(cksum <package.json)
  if [[ $(cat node_modules/.stamp 2>/dev/null) == "$stamp" ]]; then return; fi
  echo "Installing the JavaScript checks ..." >&2
  npm install --loglevel error --no-audit --no-fund --ignore-scripts >&2
  echo "$stamp" >node_modules/.stamp
}

programs() {
  local missing=() program
  for program; do command -v "$program" >/dev/null || missing+=("$program"); done
  if ((${#missing[@]})) && command -v apt-get >/dev/null && ((EUID == 0)); then
    echo "Installing ${missing[*]} ..." >&2
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
  elif ((${#missing[@]})); then
    echo "Not installed, so their tests are skipped: ${missing[*]}" >&2
  fi
}
