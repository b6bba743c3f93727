"""A product with a view: the age that half of the newborn would reach, on each year's rates."""

import polars as pl

from farr.assets.product import Product, Recipe
from farr.assets.targets import each_forecast
from farr.warehouse.catalogue.declaration import (
    MODEL,
    POPULATION,
    SET_ID,
    SEX,
    YEAR,
    Files,
    View,
    whole,
)

VIEW = View(
    "median_ages",
    "The age at which the survivors of a period life table fall below a share",
    Files("median_age", "ages"),
    (POPULATION, MODEL, SEX, YEAR, whole("age", "Completed years"), SET_ID),
)


def recipe(ledger, plan, key):
    tables = ledger.get("tables", *key.values(), "base")
    share = plan.products.get("median_ages", {}).get("share", 0.5)
    return tables and Recipe({"tables": tables}, {"share": share}, beside=tables)


def make(recipe, draft, ledger):
    alive = (1 - pl.col("p50")).cum_prod().over("sex", "year", order_by="age")
    qx = recipe.inputs["tables"].read("qx").filter(alive < recipe.settings["share"])
    draft.write("ages", qx.group_by("sex", "year").agg(pl.min("age")).sort("sex", "year"))


PRODUCT = Product(
    name="median_ages",
    description=VIEW.description,
    group="bulletin",
    job="find_median_ages",
    title="Finding median ages",
    per="forecast",
    inputs=("forecast_qx",),
    settings=("products",),
    views=(VIEW,),
    targets=each_forecast,
    kind="median_age",
    recipe=recipe,
    make=make,
    item="{model} median ages",
)
