"""The instance as arc functions: arriving at i at time t, how early can the vehicle arrive at j?"""
