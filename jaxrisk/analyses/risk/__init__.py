"""jaxrisk risk"""
