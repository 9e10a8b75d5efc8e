"""jaxrisk simulate"""
