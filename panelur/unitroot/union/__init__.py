"""The union test: is there a unit root in the common or in the idiosyncratic parts?"""
