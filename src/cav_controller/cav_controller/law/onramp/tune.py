import numpy as np
T = None
