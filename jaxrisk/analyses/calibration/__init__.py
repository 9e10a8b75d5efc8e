"""jaxrisk calibrate"""
