from .._models.loading import load as load
