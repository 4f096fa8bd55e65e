"""What happens: mixed strategies in, sampled trips and queues out."""
