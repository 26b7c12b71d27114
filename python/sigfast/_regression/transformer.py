from .._models.transformer import SignatureTransformer as SignatureTransformer
