"""The ng-route relaxation (Baldacci, Mingozzi and Roberti, 2011): bounds, and what they rule out."""
