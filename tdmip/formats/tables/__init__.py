"""Users' own data: tables of stops, their matrices and their traffic."""
