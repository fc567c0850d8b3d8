mod lanes;
mod notices;
mod sets;
