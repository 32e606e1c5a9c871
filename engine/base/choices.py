"""The choices that both an option and a part name."""

from typing import Literal

Tails = Literal["equal", "shortest", "lower", "upper"]
KernelName = Literal["gaussian", "epanechnikov", "biweight", "triweight"]
Rule = Literal["plugin", "cv"]
