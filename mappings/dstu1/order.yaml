# In DSTU1 a reference among several forms is spelt "Resource".
Order:
  rename:
    extension(urn:orderbridge:extension:parent-order).valueReference:   extension(urn:orderbridge:extension:parent-order).valueResource
    extension(urn:orderbridge:extension:replaced-order).valueReference: extension(urn:orderbridge:extension:replaced-order).valueResource
  elements:
    detail: { link: [DiagnosticOrder, MedicationOrder, BareMedicationOrder, BloodOrder, NutritionOrder, SupplyRequest], merge: grow }

OrderResponse:
  rename: { authorityReference: authorityResource }
