mod checks;
mod edges;
mod mixtures;
mod nonlinear;
mod planted;
mod rules;
