"""What an instance's objective counts, in words."""

from tdmip.problem.instance import Instance


def conventions(instance: Instance) -> list[str]:
    ending = f"at {instance.label(instance.end)}" if instance.end else "with the last service"
    limit, way_back = instance.max_route_length, "with" if instance.limit_includes_return else "without"
    stated = {
        instance.criterion.description: True,
        "the return to the depot counts" if instance.returns else f"the route ends {ending}": True,
        f"at most {instance.vehicles} vehicles": instance.vehicles > 1,
        f"a route travels at most {limit or 0:g}, {way_back} the way back": limit is not None,
        "service must end inside its window": instance.finish_inside_window,
        "the vehicle leaves as soon as service ends": not instance.wait_after_service,
        instance.note: bool(instance.note),
    }
    return [text for text, applies in stated.items() if applies]
