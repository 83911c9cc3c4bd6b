"""The work of each rule: a function named after the rule, which takes the plan and the rule's wildcards."""
