"""jaxrisk check"""
