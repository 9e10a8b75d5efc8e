"""jaxrisk hedge"""
