from hypothesis import settings

# No deadline, because a first example may compile a kernel.
settings.register_profile("ifco", deadline=None, derandomize=True, database=None)
settings.load_profile("ifco")
