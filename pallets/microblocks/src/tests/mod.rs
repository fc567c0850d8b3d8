mod lanes;
mod losses;
mod notices;
mod sets;
