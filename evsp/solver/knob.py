import os, functools
@functools.cache
def K(name, default):
    return type(default)(os.environ.get(name, default)) if not isinstance(default,int) else float(os.environ[name]) if name in os.environ else default
