"""FHIR R4: vital signs in; observations, patients and alerts out."""
