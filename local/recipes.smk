rule default:
    default_target: True
    localrule: True
    input:
        JOBS.stamps("baseline"),


for recipe in [*JOBS.config.recipes, "all"]:

    rule:
        name:
            recipe
        localrule: True
        input:
            JOBS.stamps(recipe),
