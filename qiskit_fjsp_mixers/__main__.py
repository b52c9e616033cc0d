"""``python -m qiskit_fjsp_mixers`` is the ``qiskit-fjsp`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
