from atoll.platform.cli import run

run()
