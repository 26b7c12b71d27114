from .._models.paper.regressor import SignatureRegressor as SignatureRegressor
