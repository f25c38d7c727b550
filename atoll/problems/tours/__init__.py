"""What the problems with a single tour share: sites, their files, the tour and its descent.

Vehicle routing builds on the sites too.
"""
