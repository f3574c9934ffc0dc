"""The process of the command."""

from .tuning import quick_exit, tune_process


def main() -> None:
    tune_process()
    with quick_exit():
        from .main import run

        run()


if __name__ == "__main__":
    main()
