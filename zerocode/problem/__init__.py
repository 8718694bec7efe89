"""The design problem: spec, code families, masks, drafts and the Gymnasium environments."""
