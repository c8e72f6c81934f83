PATHS: tuple[str, ...]
STARTING_PATH: str

def use_path(name: str) -> None: ...
