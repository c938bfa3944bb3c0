"""The steps that follow every reader of samples: conversion, sorting, an even grid, and joining."""
