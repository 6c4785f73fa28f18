"""Mass, radius and separation of a spider pulsar's companion, from its orbital period modulation.

Each command of `spider-infer` has a function here. All other modules are private.
"""

import lazy_loader

# `__init__.pyi` lists the names. Each is imported on first use: the scientific stack takes seconds,
# and `--help` needs none of it.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
