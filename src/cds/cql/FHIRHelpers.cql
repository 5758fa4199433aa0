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

define private function UnitOf(quantity FHIR.Quantity):
  if quantity.system is null or quantity.system.value = 'http://unitsofmeasure.org'
  then Coalesce(quantity.code.value, quantity.unit.value, '1')
  else Coalesce(quantity.unit.value, quantity.code.value, '1')

// "Less than 5" is not 5, and a unit outside UCUM compares with nothing: both are unknown.
define function ToQuantity(quantity FHIR.Quantity):
  if quantity.value.value is null or quantity.comparator is not null then null
  else if not ConvertsToQuantity('1 \'' + UnitOf(quantity) + '\'') then null
  else System.Quantity { value: quantity.value.value, unit: UnitOf(quantity) }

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
