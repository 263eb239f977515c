"""The scikit-learn faces of the models. Import them from `skcensor` itself."""
