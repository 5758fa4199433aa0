ContactPoint:
  type: Contact

Address:
  rename: { postalCode: zip }
