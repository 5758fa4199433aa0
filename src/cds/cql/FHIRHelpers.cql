// Conversions from FHIR's types to CQL's, which the translator calls wherever a rule needs one.
// Those of the primitive types are added for each release: see built-in.ts.
library FHIRHelpers

using FHIR

define function ToCode(coding FHIR.Coding):
  if coding is null then null
  else System.Code {
    code: coding.code.value,
    system: coding.system.value,
    version: coding.version.value,
    display: coding.display.value
  }

define function ToConcept(concept FHIR.CodeableConcept):
  if concept is null then null
  else System.Concept { codes: concept.coding C return all ToCode(C), display: concept.text.value }

// The engine gives this function its body, since CQL cannot say ">15": see quantities.ts.
define function ToQuantity(quantity FHIR.Quantity): null as System.Quantity

define function ToRatio(ratio FHIR.Ratio):
  if ratio is null then null
  else System.Ratio {
    numerator: ToQuantity(ratio.numerator),
    denominator: ToQuantity(ratio.denominator)
  }

// A period with no start began at an unknown time. One with no end is still going on.
define function ToInterval(period FHIR.Period):
  if period is null then null
  else if period."start" is null then Interval(period."start".value, period."end".value]
  else Interval[period."start".value, period."end".value]

define function ToInterval(range FHIR.Range):
  if range is null then null
  else Interval[ToQuantity(range.low), ToQuantity(range.high)]
