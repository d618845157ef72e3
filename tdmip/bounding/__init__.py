"""Relaxations, chiefly the ng-route one (Baldacci, Mingozzi and Roberti, 2011): bounds, and what they rule out."""
