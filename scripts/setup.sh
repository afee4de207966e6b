#!/bin/sh
# Make .venv with the pinned development versions.
set -eu

recent() { "$1" -c 'import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1; }

find_python() {
    if [ -n "${PYTHON:-}" ]; then
        recent "$PYTHON" && echo "$PYTHON"
        return
    fi
    for candidate in python3.12 python3.13 python3.14 python3 python \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python \
        "$HOME"/.local/share/uv/python/cpython-3.1[2-9]*/bin/python3; do
        if recent "$candidate"; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

if ! recent .venv/bin/python; then
    if ! python=$(find_python); then
        echo "bayesmix needs Python 3.12 or newer, with its venv module, and ${PYTHON:+$PYTHON is not one and }none was found." >&2
        echo "Get one from python.org, or with 'uv python install 3.12' or 'pyenv install 3.12'." >&2
        echo "Then run make again, or name it: make PYTHON=/path/to/python3.12 ..." >&2
        exit 1
    fi
    echo "Making .venv with $("$python" --version)"
    "$python" -m venv --clear .venv
fi
echo "Installing the pinned dependencies"
.venv/bin/python -m pip install --quiet --constraint constraints.txt uv
.venv/bin/uv pip install --quiet --python .venv/bin/python --compile-bytecode --constraints constraints.txt --editable '.[dev]'
