"""The emitters, in the order in which they take their shares. The last cheap one takes all that is left."""

from .baseline import AroundBaseline
from .emitter import Emitter
from .explosions import Crossings, Descents, Explosions, Hops, Scouts, Spread, Strides
from .front import Feasibility, Front
from .minima import Minima
from .probes import Probes
from .promotion import FirstPromotions, Promotion, SecondChances
from .random import Filling, Random
from .regions import Regions
from .restarts import Restarts
from .sets import FurtherSets
from .trust_region import TrustRegion

PLANNED: tuple[type[Emitter], ...] = (SecondChances, FirstPromotions, AroundBaseline, Restarts, Probes)
MODELLED: tuple[type[Emitter], ...] = (
    Filling,
    TrustRegion,
    Regions,
    Feasibility,
    Minima,
    Promotion,
    FurtherSets,
    Front,
)
CHEAP: tuple[type[Emitter], ...] = (Random, Scouts, Spread, Hops, Crossings, Descents, Strides, Explosions)
