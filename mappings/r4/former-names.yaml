# What these tables are called before R4. An overlay's link, "include" or "extends" may use either name.
former-names:
  codes:
    DiagnosticOrder: ServiceRequest
    OrderResponse:   Task
    MedicationOrder: MedicationRequest
