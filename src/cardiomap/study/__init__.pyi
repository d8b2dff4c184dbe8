from .analysis import analyze as analyze
from .storage import load as load
from .study import Study as Study
