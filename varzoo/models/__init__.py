"""The zoo: a folder for each paper, for the volatility models and for the yardsticks.

The models that `__init__.pyi` lists can be imported from here as well as from `varzoo`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
