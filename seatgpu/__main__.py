"""``python -m seatgpu``, which is also how torchrun starts it."""

from seatgpu.cli.main import main

if __name__ == "__main__":
    main()
