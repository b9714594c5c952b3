"""`cape-cod`: Bornhuetter-Ferguson, with the loss ratio that the triangle gives (Gluck 1997)."""

from core.development.bornhuetter import CapeCod
from tasks.methods.prior import TRAITS, WithPrior

METHOD = WithPrior("cape-cod", TRAITS, CapeCod(), needs_loss_ratio=False, title="Cape Cod method")
