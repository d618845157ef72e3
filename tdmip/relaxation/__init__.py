"""The ng-route relaxation, which gives bounds, completion bounds and arc elimination."""
